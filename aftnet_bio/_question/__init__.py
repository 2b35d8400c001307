"""The study's question: which patients, how long, which treatment and which genes. Nothing here sees an AnnData."""
