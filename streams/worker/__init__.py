"""The service: `saiki worker`."""
