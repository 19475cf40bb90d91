"""The paper's comparisons, regenerated from run folders."""
