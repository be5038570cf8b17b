"""The material ledger, and each month's emissions from it and the record."""
