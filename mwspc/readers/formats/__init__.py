"""From a file to a table: text and workbooks, then the header."""
