"""Population forecasts side by side, and design flows."""
