"""What do corrections do on a user's cohort? The paper's case study is such an audit too."""
