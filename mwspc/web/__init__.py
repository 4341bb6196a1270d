"""The web pages: a thin front on the public interface."""
