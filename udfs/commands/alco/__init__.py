"""Commands for the asset-liability committee."""
