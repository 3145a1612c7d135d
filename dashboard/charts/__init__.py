"""Tables -> Plotly figures, in one theme. No Streamlit and no statistics."""
