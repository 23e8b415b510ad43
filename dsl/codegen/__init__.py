"""From a scheme to a typed IR, to C, to a cached library."""
