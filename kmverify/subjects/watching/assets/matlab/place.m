function varargout = place(varargin)
%PLACE  The real PLACE, with each call recorded for kmverify. See KMVERIFY_RECORD.
  varargout = kmverify_record('place', varargin, nargout);
end
