"""Tables of numbers in text files, as people, spreadsheets and devices save them."""
