"""Results for people: tables, pictures and the folder that holds them."""
