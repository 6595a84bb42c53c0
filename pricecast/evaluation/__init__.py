"""How good forecasts and warnings were."""
