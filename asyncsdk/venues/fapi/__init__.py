"""The futures routes under /fapi, which Bitrue and the ChainUp operators share."""
