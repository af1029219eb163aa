"""The oracle for instances with interval costs, where a replacement can harm."""
