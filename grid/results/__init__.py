"""Result tables and the folder that stores them."""
