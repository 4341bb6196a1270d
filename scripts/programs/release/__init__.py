"""The calls of check_release, and the program that makes them in each release."""
