"""Reports, run sheets and exports."""
