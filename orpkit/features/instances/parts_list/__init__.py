"""Parts lists in CSV, TSV or a workbook."""
