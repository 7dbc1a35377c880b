"""The compiled code of the forms."""
