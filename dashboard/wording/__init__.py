"""Numbers -> sentences, as plain text. No Streamlit."""
