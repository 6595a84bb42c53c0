"""Day-ahead price and load forecasts: tables in, tables out."""
