"""SCUFF-EM's geometry files, turned into bodies and materials."""
