"""What the text and the pictures of all features share."""
