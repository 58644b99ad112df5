"""Optimisers over vectors, residuals and batch calls. They search the unit cube and know no device."""
