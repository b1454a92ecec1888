"""What a file's columns mean, as stated or as guessed. One function applies either."""
