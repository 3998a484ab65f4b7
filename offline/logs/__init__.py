"""Reading signal and link logs as they were saved."""
