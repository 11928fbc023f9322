"""The sentences that the terminal, the pages and the notebook share."""
