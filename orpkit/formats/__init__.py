"""What the files of all features share: bytes, JSON, sheets and workbooks."""
