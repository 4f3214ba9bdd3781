"""What a premium means: break-even, NetCONE, mechanisms and adequacy."""
