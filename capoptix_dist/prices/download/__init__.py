"""Keep a folder of prices up to date from the publishers' services."""

from capoptix_dist.prices.download.settings import FetchSettings
from capoptix_dist.prices.download.update import Update, update_market

__all__ = ["FetchSettings", "Update", "update_market"]
