"""The forward models of a flow, and their derivatives."""
