"""What every part shares: arrays, text, tables, drawing, random draws and distributions."""
