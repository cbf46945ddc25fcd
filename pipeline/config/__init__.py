"""markrecap.toml: how files are read, what is estimated, and where results go."""

from pipeline.config.loading import load_config
from pipeline.config.settings import Config

__all__ = ["Config", "load_config"]
