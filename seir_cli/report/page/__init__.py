"""The one HTML file of `seir report`."""
