"""Jobs that solve one problem many times: compare, margin and tune."""
