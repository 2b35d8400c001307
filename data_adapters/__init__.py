"""Files and portals to AnnData."""
