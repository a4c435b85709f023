"""The physical side: cells, pack, cooling circuit and vehicle."""
