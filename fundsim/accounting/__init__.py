"""Double-entry bookkeeping: the accounts, the causes of postings, and the ledger."""
