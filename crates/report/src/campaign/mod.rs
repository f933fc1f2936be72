//! The results of a campaign.
