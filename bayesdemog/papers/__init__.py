"""The source papers' results, recomputed. Their authors' slips and shortcuts live here and nowhere else."""
