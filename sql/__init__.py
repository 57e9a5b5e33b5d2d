"""SQL statements, one a file. Installed as `nightcharge_sql`."""
