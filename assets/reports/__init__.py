"""What people read: HTML reports, run sheets and exports."""
