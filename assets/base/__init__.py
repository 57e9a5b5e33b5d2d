"""What every stage stands on: settings, the workspace, the warehouse. It knows no stage."""
