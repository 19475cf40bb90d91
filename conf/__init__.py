"""Hydra's groups, found at pkg://eddylearn.conf.

The YAML files choose and tune. Each setting is declared once, in the schema that they start from.
"""

from eddylearn.experiments.config.help import register_help
from eddylearn.experiments.config.registry import register_schemas
from eddylearn.experiments.config.tuning import register_tuning

register_schemas()
register_tuning()
register_help()
