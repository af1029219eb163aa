"""`face` and `lift`: what one inequality defines."""
