"""What seasons and covariates say of a row, under priors that keep it bounded."""
