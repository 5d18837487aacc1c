"""The data model: what is read (`Recording`) and what is found (`Result`)."""
