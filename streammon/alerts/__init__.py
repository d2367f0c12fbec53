"""An alert and its life cycle: raised, acknowledged, silenced, ended."""
