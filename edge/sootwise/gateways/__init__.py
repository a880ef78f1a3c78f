"""Turn the messages of the plant's own gateways into samples."""
