"""Result tables as files for spreadsheets and dashboards."""
