"""The non-local patch denoiser: matching, filters for groups of patches, and their driver."""
